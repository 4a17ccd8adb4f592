import {
  type Date_,
  DateUnit,
  type Duration,
  type Interval,
  IntervalUnit,
  type Time,
  type Timestamp,
  TimeUnit,
} from "apache-arrow";
import { type Convert, convert, copy, integerAt, plain } from "./fixed.js";
import type { Writer } from "./writer.js";

const NANOSECONDS = {
  [TimeUnit.SECOND]: 1_000_000_000n,
  [TimeUnit.MILLISECOND]: 1_000_000n,
  [TimeUnit.MICROSECOND]: 1000n,
  [TimeUnit.NANOSECOND]: 1n,
};
const DAY_MILLISECONDS = 86_400_000n;

const TIMESTAMPS = {
  [TimeUnit.SECOND]: "TIMESTAMP_S",
  [TimeUnit.MILLISECOND]: "TIMESTAMP_MS",
  [TimeUnit.MICROSECOND]: "TIMESTAMP",
  [TimeUnit.NANOSECOND]: "TIMESTAMP_NS",
} as const;

function microseconds(value: bigint, unit: TimeUnit, what: string, remedy: string): bigint {
  const nanoseconds = value * NANOSECONDS[unit];
  const result = nanoseconds / 1000n;
  if (result * 1000n !== nanoseconds)
    throw new Error(`holds ${what} finer than a microsecond, which DuckDB cannot keep. Round it, or ${remedy}.`);
  if (result !== BigInt.asIntN(64, result))
    throw new Error(`holds ${what} too large to count in microseconds. Check its unit, or ${remedy}.`);
  return result;
}

export function dates({ unit }: Date_): Writer {
  const toDays: Convert = (source, from, target, to) => {
    const milliseconds = source.getBigInt64(from, true);
    const days = BigInt.asIntN(32, milliseconds / DAY_MILLISECONDS);
    if (days * DAY_MILLISECONDS !== milliseconds)
      throw new Error("holds a date that has a time of day, or is out of range. Use a timestamp type.");
    target.setInt32(to, Number(days), true);
  };
  return plain("DATE", unit === DateUnit.DAY ? copy(4) : convert(8, 4, toDays));
}

export function times({ unit, bitWidth }: Time): Writer {
  const fine = unit === TimeUnit.NANOSECOND;
  const rescale: Convert = (source, from, target, to) => {
    const nanoseconds = integerAt(source, from, bitWidth / 8) * NANOSECONDS[unit];
    if (nanoseconds < 0n || nanoseconds > DAY_MILLISECONDS * 1_000_000n)
      throw new Error("holds a time that is not within a day. Use a duration type.");
    target.setBigInt64(to, fine ? nanoseconds : nanoseconds / 1000n, true);
  };
  return plain(fine ? "TIME_NS" : "TIME", convert(bitWidth / 8, 8, rescale));
}

/** With a zone, DuckDB has only microseconds, and keeps the instant but not the zone's name. */
export function timestamps({ unit, timezone }: Timestamp): Writer {
  if (!timezone) return plain(TIMESTAMPS[unit], copy(8));
  const rescale: Convert = (source, from, target, to) => {
    const value = source.getBigInt64(from, true);
    target.setBigInt64(to, microseconds(value, unit, "a timestamp with a time zone", "leave out the zone"), true);
  };
  return plain("TIMESTAMP_TZ", unit === TimeUnit.MICROSECOND ? copy(8) : convert(8, 8, rescale));
}

// DuckDB's interval is months and days, 32 bits each, then microseconds in 64.

export function durations({ unit }: Duration): Writer {
  const rescale: Convert = (source, from, target, to) => {
    const value = source.getBigInt64(from, true);
    target.setBigInt64(to + 8, microseconds(value, unit, "a duration", "give it as an integer"), true);
  };
  return plain("INTERVAL", convert(8, 16, rescale));
}

const INTERVALS = {
  [IntervalUnit.YEAR_MONTH]: convert(4, 16, (source, from, target, to) => {
    target.setInt32(to, source.getInt32(from, true), true);
  }),
  [IntervalUnit.DAY_TIME]: convert(8, 16, (source, from, target, to) => {
    target.setInt32(to + 4, source.getInt32(from, true), true);
    target.setBigInt64(to + 8, BigInt(source.getInt32(from + 4, true)) * 1000n, true);
  }),
  [IntervalUnit.MONTH_DAY_NANO]: convert(16, 16, (source, from, target, to) => {
    const value = source.getBigInt64(from + 8, true);
    target.setBigInt64(to, source.getBigInt64(from, true), true);
    target.setBigInt64(to + 8, microseconds(value, TimeUnit.NANOSECOND, "an interval", "give it as a struct"), true);
  }),
};

export function intervals({ unit }: Interval): Writer {
  return plain("INTERVAL", INTERVALS[unit]);
}
