import { readFileSync } from "node:fs";
import { files, internet } from "../plan";

/** What the origin answers, as JSON, to any path that has no other meaning. */
export interface SeenRequest {
  /** The caller's address. */
  address: string;
  /** "internet", or the tenant whose database host answered. */
  site: string;
  method: string;
  url: string;
  headers: Record<string, string>;
  /** The TLS server name. */
  serverName?: string;
}

const linesOf = (file: string) => readFileSync(file, "utf8").split("\n").slice(0, -1);

/** The lab's internet. docs/lab.md lists the origin's paths. */
export const origin = {
  ...internet,
  address: internet.originAddress,
  host: "www.example.com",
  url: "https://www.example.com/",
  gitUrl: "https://git.example.com/repo.git",
  /** The root that signed its certificate. The lab's images trust it. */
  caFile: `${files.authority}.crt`,
  /** Every HTTP request so far, oldest first. */
  requests: (): SeenRequest[] => linesOf(files.requestLog).map((line) => JSON.parse(line)),
  /** Every question that the internet's resolver was asked so far, oldest first. */
  dnsQueries: () =>
    linesOf(files.dnsLog).flatMap((line) => {
      const [, type, name, address] = / query\[(\S+)\] (\S+) from (\S+)$/.exec(line) ?? [];
      return name ? [{ type: type!, name, address: address! }] : [];
    }),
};
