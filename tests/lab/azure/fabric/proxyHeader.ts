const signature = Buffer.from("0d0a0d0a000d0a515549540a", "hex");
const commands = { LOCAL: 0x20, PROXY: 0x21 };

export interface Peer {
  address: string;
  port: number;
}

const twoBytes = (value: number) => [value >> 8, value & 255];
const fourBytes = ({ address }: Peer) => address.split(".").map(Number);
const header = (command: number, family: number, rest: number[]) =>
  Buffer.concat([signature, Buffer.from([command, family, ...twoBytes(rest.length), ...rest])]);
const addresses = (from: Peer, to: Peer) => [
  ...fourBytes(from),
  ...fourBytes(to),
  ...twoBytes(from.port),
  ...twoBytes(to.port),
];

/** The PROXY v2 header of a relayed connection: TCP over IPv4, then Azure's TLV with the link ID. */
export function connectionHeader(from: Peer, to: Peer, linkId: number, extraTlv: boolean): Buffer {
  const id = Buffer.alloc(4);
  id.writeUInt32LE(linkId);
  const padding = extraTlv ? [0x04, 0, 3, 0xee, 0, 0] : [];
  return header(commands.PROXY, 0x11, [...addresses(from, to), ...padding, 0xee, 0, 5, 0x01, ...id]);
}

/** A probe's header names no client and no link. */
export function probeHeader(command: keyof typeof commands, from: Peer, to: Peer): Buffer {
  return command === "LOCAL"
    ? header(commands.LOCAL, 0, [])
    : header(commands.PROXY, 0x11, addresses(from, to));
}
