/** The pod's own ports, beside the one that consumers use. */
export const podPorts = {
  /** Squid behind the gate, on loopback. */
  inner: 61128,
  /** Answers the kubelet's probes and nothing else. */
  health: 61129,
  /** Squid's counters, on loopback, for the exporter. */
  manager: 61130,
  metrics: 9301,
};

/** Where each container finds its generated files. */
export const configDirectory = "/etc/egress";
