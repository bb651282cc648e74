import { once } from "node:events";
import type { IncomingMessage } from "node:http";
import { Agent, request } from "node:https";
import { createInterface } from "node:readline";
import { json } from "node:stream/consumers";
import type { Doc } from "../arm/documents";
import { adminAccessTo } from "../families/clusterCredentials";
import type { Site } from "../world";

/** The little of the Kubernetes API that the controller needs. */
export class KubernetesApi {
  private readonly access;
  private readonly agent: Agent;

  constructor(site: Site) {
    this.access = adminAccessTo(site);
    const ca = Buffer.from(this.access.cluster["certificate-authority-data"], "base64");
    this.agent = new Agent({ ca, keepAlive: true });
  }

  async send(method: string, path: string, body?: Doc): Promise<Doc> {
    const response = await this.open(method, path, body);
    const answer = (await json(response)) as Doc;
    const status = response.statusCode!;
    if (status >= 300) throw Object.assign(new Error(`${method} ${path}: ${answer.message}`), { status });
    return answer;
  }

  /** Each existing object as ADDED, then every change, until the server ends the watch. */
  async *watch(path: string): AsyncIterable<{ type: string; object: Doc }> {
    const response = await this.open("GET", `${path}?watch=1`);
    for await (const line of createInterface({ input: response })) yield JSON.parse(line);
  }

  close(): void {
    this.agent.destroy();
  }

  private async open(method: string, path: string, body?: Doc): Promise<IncomingMessage> {
    const headers = {
      authorization: `Bearer ${this.access.user.token}`,
      "content-type": method === "PATCH" ? "application/merge-patch+json" : "application/json",
      "user-agent": "cloud-controller-manager",
    };
    const outgoing = request(this.access.cluster.server + path, { method, headers, agent: this.agent });
    const [response] = await once(outgoing.end(body && JSON.stringify(body)), "response");
    outgoing.on("error", (error) => response.destroy(error));
    return response;
  }
}
