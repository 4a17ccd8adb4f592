// A URL's password and query may be secrets. They travel in a store's settings, and never in a location.

export const isHttp = (location: string): boolean => /^https?:\/\//i.test(location);

export interface SplitUrl {
  /** With its path still escaped as it was given. */
  readonly location: string;
  readonly settings: { readonly credentials?: string; readonly query?: string };
}

export function splitUrl(url: string): SplitUrl {
  const [, scheme = "", credentials, host = "", path = "", query] =
    /^(\w+:\/\/)(?:([^/?#]*)@)?([^/?#]*)([^?#]*)(?:\?([^#]*))?/s.exec(url) ?? [];
  return {
    location: (scheme + host).toLowerCase() + path,
    settings: { ...(credentials && { credentials }), ...(query && { query }) },
  };
}

/** A location as it may be shown or stored. */
export function withoutSecrets(location: string): string {
  return isHttp(location) ? splitUrl(location).location : location;
}
