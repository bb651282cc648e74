import { azurePlatformAddress, merge, rangesOf, toCidrs } from "../rules/addresses";

/** The pod's own ports, beside the one that consumers use. */
export const podPorts = {
  /** Squid behind the gate, on loopback. */
  inner: 61128,
  /** Answers the kubelet's probes and nothing else. */
  health: 61129,
  /** Squid's counters, on loopback, for the exporter. */
  manager: 61130,
  gateHealth: 61131,
  metrics: 9301,
};

/** Who may connect to the consumers' port: the link, and Azure's health probes, which a reset would alarm. */
export function admittedSources(sourceRanges: readonly string[]): string[] {
  return merge(rangesOf([...sourceRanges, azurePlatformAddress])).flatMap(toCidrs);
}

/** Where each container finds its generated files. */
export const configDirectory = "/etc/egress";
