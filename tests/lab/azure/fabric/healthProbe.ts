import { once } from "node:events";
import { connect } from "node:tls";
import type { Cloud } from "../arm/cloud";
import type { Network } from "./network";
import type { Backend } from "./paths";
import { probeHeader } from "./proxyHeader";

const timeoutMs = 4000;

/** Probes one backend at its interval. Probes come from a NAT address: the lab never uses Azure's own. */
export class HealthProbe {
  private failures = Infinity;
  private readonly timer: NodeJS.Timeout;

  constructor(
    private readonly cloud: Cloud,
    private readonly network: Network,
    private readonly backend: Backend,
  ) {
    this.timer = setInterval(() => this.probe(), backend.probe.intervalInSeconds * 1000);
  }

  /** A backend that is down is probed again at once, so that tests need not wait out the interval. */
  async isUp(): Promise<boolean> {
    const isDown = () => this.failures >= this.backend.probe.numberOfProbes;
    if (isDown()) await this.probe();
    return !isDown();
  }

  stop(): void {
    clearInterval(this.timer);
  }

  private async probe(): Promise<void> {
    this.failures = (await this.answers().catch(() => false)) ? 0 : this.failures + 1;
  }

  private async answers(): Promise<boolean> {
    const { target, protocol, requestPath, usesHeader } = this.backend.probe;
    const [address] = this.backend.natAddresses;
    const socket = await this.network.dial(address, target, timeoutMs);
    try {
      const from = { address, port: socket.localPort! };
      if (usesHeader) socket.write(probeHeader(this.cloud.behaviour.probeCommand, from, target));
      if (protocol === "Tcp") return true;
      const stream = protocol === "Https" ? connect({ socket, rejectUnauthorized: false }) : socket;
      stream.on("error", () => {}).write(`GET ${requestPath} HTTP/1.1\r\nHost: ${target.address}\r\n\r\n`);
      const [answer] = await once(stream, "data", { signal: AbortSignal.timeout(timeoutMs) });
      return /^HTTP\/1\.\d 200/.test(String(answer));
    } finally {
      socket.resume().destroySoon();
    }
  }
}
