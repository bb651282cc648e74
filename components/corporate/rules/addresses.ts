import { isIP } from "node:net";
import ipaddr from "ipaddr.js";

/** Consecutive addresses of one family, both ends included. */
export interface AddressRange {
  family: 4 | 6;
  first: bigint;
  last: bigint;
}

const widthOf = (family: 4 | 6) => (family === 4 ? 32 : 128);

/** Reads `203.0.113.7` or `2001:db8::/32`. Gives `undefined` for any other spelling, and if host bits are set. */
export function parseRange(text: string): AddressRange | undefined {
  const [, address = "", prefix] = /^([0-9a-f:.]+)(?:\/(0|[1-9]\d{0,2}))?$/i.exec(text) ?? [];
  const family = isIP(address) as 0 | 4 | 6;
  if (family === 0) return undefined;
  const hostBits = widthOf(family) - Number(prefix ?? widthOf(family));
  // The URL parser reads `::1.2.3.4` as the standard says; ipaddr.js would take it for `::ffff:1.2.3.4`.
  const plain = family === 4 ? address : new URL(`http://[${address}]`).hostname.slice(1, -1);
  const first = BigInt(`0x${Buffer.from(ipaddr.parse(plain).toByteArray()).toString("hex")}`);
  if (hostBits < 0 || first % (1n << BigInt(hostBits)) !== 0n) return undefined;
  return { family, first, last: first + (1n << BigInt(hostBits)) - 1n };
}

/** Reads ranges that are known to be well formed. */
export function rangesOf(texts: readonly string[]): AddressRange[] {
  return texts.flatMap((text) => parseRange(text) ?? []);
}

export function formatAddress(family: 4 | 6, value: bigint): string {
  const bytes = Buffer.from(value.toString(16).padStart(widthOf(family) / 4, "0"), "hex");
  return ipaddr.fromByteArray([...bytes]).toString();
}

/** The fewest CIDR blocks that make up the range. */
export function toCidrs({ family, first, last }: AddressRange): string[] {
  const blocks = [];
  for (let start = first; start <= last;) {
    let hostBits = 0n;
    while (start % (2n << hostBits) === 0n && start + (2n << hostBits) - 1n <= last) hostBits++;
    blocks.push(`${formatAddress(family, start)}/${widthOf(family) - Number(hostBits)}`);
    start += 1n << hostBits;
  }
  return blocks;
}

export function contains(outer: AddressRange, inner: AddressRange): boolean {
  return outer.family === inner.family && outer.first <= inner.first && inner.last <= outer.last;
}

export function overlaps(one: AddressRange, other: AddressRange): boolean {
  return one.family === other.family && one.first <= other.last && other.first <= one.last;
}

/** The same addresses, in order and with no two ranges touching. */
export function merge(ranges: readonly AddressRange[]): AddressRange[] {
  const merged: AddressRange[] = [];
  for (const range of ranges.toSorted((a, b) => a.family - b.family || Number(a.first - b.first))) {
    const previous = merged.at(-1);
    if (previous?.family !== range.family || range.first > previous.last + 1n) merged.push({ ...range });
    else if (range.last > previous.last) previous.last = range.last;
  }
  return merged;
}

export function subtract(ranges: readonly AddressRange[], holes: readonly AddressRange[]): AddressRange[] {
  const around = (range: AddressRange, hole: AddressRange) =>
    overlaps(range, hole)
      ? [
          { ...range, last: hole.first - 1n },
          { ...range, first: hole.last + 1n },
        ].filter(({ first, last }) => first <= last)
      : [range];
  return holes.reduce((rest, hole) => rest.flatMap((range) => around(range, hole)), merge(ranges));
}

/** Where networks of one's own live. Only these can be granted. */
export const grantableCidrs = ["10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "100.64.0.0/10", "fc00::/7"];

export const grantableRanges = rangesOf(grantableCidrs);

/** The source of Azure's health probes, and the node's way to its host. */
export const azurePlatformAddress = "168.63.129.16";

export const privateRanges = merge([
  ...rangesOf([...grantableCidrs, "127.0.0.0/8", "169.254.0.0/16", azurePlatformAddress, "224.0.0.0/4"]),
  // Reserved: "this network", protocol assignments, 6to4 relays, benchmarking, and class E with broadcast.
  ...rangesOf(["0.0.0.0/8", "192.0.0.0/24", "192.88.99.0/24", "198.18.0.0/15", "240.0.0.0/4"]),
  // All IPv6 but global unicast, which leaves out NAT64 too; then Teredo's block and 6to4, which hold IPv4.
  ...subtract(rangesOf(["::/0"]), rangesOf(["2000::/3"])),
  ...rangesOf(["2001::/23", "2002::/16"]),
]);

export const mappedIpv4: AddressRange = { family: 6, first: 0xffffn << 32n, last: (1n << 48n) - 1n };

/** An address as Squid dials it: `::ffff:10.0.0.1` is the IPv4 address that it holds. */
export function parseAddress(text: string): AddressRange | undefined {
  const address = text.includes("/") ? undefined : parseRange(text);
  if (address === undefined || !contains(mappedIpv4, address)) return address;
  const value = address.first - mappedIpv4.first;
  return { family: 4, first: value, last: value };
}
