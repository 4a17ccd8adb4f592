// What a page calls its parts in their classes, ids and roles. The words are those that many sites and themes use.
// A hyphen in an entry stands for any way to join two words, so "read-more" finds "readMore" and "readmore" too.
import { Match, Name } from "../kernels/html-layout.js";
import type { Vocabulary } from "../kernels/html.js";

export { Name };

/** What is no part of the content, unless the content turns out to be inside it. */
export const CLUTTER = Name.furniture | Name.related | Name.about | Name.caption;

function entries(match: Match, name: Name, list: string): Vocabulary {
  return list.split(/\s+/).map((entry) => [entry.replaceAll("-", ""), match, name]);
}

const words = (name: Name, list: string): Vocabulary => entries(Match.word, name, list);
/** These may be part of a longer word, as "share" is of "sharedaddy". */
const stems = (name: Name, list: string): Vocabulary => entries(Match.stem, name, list);
/** These count only at the start of a class. */
const firstWords = (name: Name, list: string): Vocabulary => entries(Match.first, name, list);

const CLASSES = [
  words(
    Name.furniture,
    `nav navi menu menubar masthead toolbar topbar pager paging skip ad ads adv advert sponsor sponsored promo promos popup
     modal dialog share shares sharing social login signup cta follow likes searchbox paywall headerlink editsection
     copyright disclaimer disclosure donate donation gdpr ticker breaking-news`,
  ),
  stems(
    Name.furniture,
    `navbar navigation navheader navfooter subnav topnav sidenav leftnav docnav mainnav crumb sidebar footer pagination
     cookie consent newsletter subscri advertis adsense werbung sharedaddy shariff sharethis addthis addtoany share-bar
     share-button share-box share-link share-icon share-tool social-media social-share social-link social-icon
     social-button`,
  ),
  words(Name.related, "popular trending similar"),
  stems(
    Name.related,
    `related recommend outbrain taboola yarpp read-more read-next read-also also-read next-read recirc most-read
     most-popular most-viewed more-stories more-articles more-news more-posts more-from`,
  ),
  words(
    Name.comments,
    `comments c-comment user-comment reader-comment article-comment post-comment respond kommentar kommentare commentaires
     comentarios`,
  ),
  stems(Name.comments, "disqus comment-list comment-form comment-area comment-box comment-section comment-thread"),
  // After another word it is often a manual's text, as in "doc-comment".
  firstWords(Name.comments, "comment"),
  words(Name.about, "author authors autor bio tags"),
  stems(
    Name.about,
    `byline dateline timestamp post-meta post-info post-date post-tags entry-meta entry-utility author-box author-info
     author-bio tag-list tag-cloud cat-links tag-links`,
  ),
  words(Name.caption, "caption captions figcaption credit credits"),
  words(Name.hidden, "sr-only visually-hidden screen-reader-text"),
  words(
    Name.body,
    ["article", "entry", "post", "story", "blog", "news"]
      .map((kind) => `${kind}-body ${kind}-content ${kind}-text ${kind}-entry`)
      .join(" "),
  ),
  words(Name.body, "body-text body-copy rich-text"),
  stems(Name.note, "footnote"),
  words(
    Name.doubtful,
    `aside rail banner overlay print noprint register rating ratings search foot prev previous next more latest recent meta
     metadata date dates time published posted updated categories category gallery slideshow carousel slider teaser
     teasers contact btn button privacy d-none hidden`,
  ),
  words(Name.lead, "lead lede intro teaser-text standfirst abstract summary excerpt subtitle dek chapo perex"),
  words(Name.section, "section"),
  words(Name.formula, "katex math math-jax mjx latex tex equation formula ql-img"),
  words(Name.state, "has with without no and is overflow"),
  firstWords(Name.state, "tag category format type topic"),
].flat();

export const VOCABULARIES = {
  class: CLASSES,
  id: CLASSES,
  itemprop: CLASSES,
  role: [
    words(Name.furniture, "navigation banner contentinfo complementary search menu menubar toolbar dialog alertdialog"),
    words(Name.main, "main"),
    words(Name.note, "note footnote"),
  ].flat(),
  style: words(Name.hidden, "display-none visibility-hidden"),
  src: stems(Name.formula, "latex tex-cgi math cht-tx"),
  type: words(Name.formula, "math-tex"),
};
