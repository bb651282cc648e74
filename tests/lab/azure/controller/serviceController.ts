import { setTimeout as sleep } from "node:timers/promises";
import type { Api } from "../arm/api";
import type { Doc } from "../arm/documents";
import type { Site } from "../world";
import { CiliumTypes } from "./ciliumTypes";
import { KubernetesApi } from "./kubernetesApi";
import { ensureService, removeService } from "./reconcile";

const finalizer = "service.kubernetes.io/load-balancer-cleanup";
const allServices = "/api/v1/services";
const resyncMs = 3000;

const pathOf = ({ metadata }: Doc) => `/api/v1/namespaces/${metadata.namespace}/services/${metadata.name}`;

/** Like the real controller, this one acts when these change, and does not notice changes made in Azure. */
const wishOf = ({ metadata, spec }: Doc) => JSON.stringify([metadata?.annotations, spec]);

/** Keeps one real cluster's LoadBalancer Services in step with Azure. */
export class ServiceController {
  /** A cluster record that a test has put in charge of new Services. */
  chosenClusterId?: string;
  /** While set, every sync fails with this text, as when Azure is down. */
  outage?: string;
  private readonly kubernetes: KubernetesApi;
  private readonly ciliumTypes: CiliumTypes;
  /** By the Service's uid: its cluster record, what was last applied, and the error last reported. */
  private readonly states = new Map<string, { clusterId: string; applied?: string; reported?: string }>();
  private queue = Promise.resolve();
  private readonly queued = new Set<string>();
  private isStopped = false;

  constructor(
    private readonly api: Api,
    site: Site,
    private readonly currentClusterId: () => string,
  ) {
    this.kubernetes = new KubernetesApi(site);
    this.ciliumTypes = new CiliumTypes(this.kubernetes);
    void this.watch();
    void this.resync();
  }

  /** Gives the real cluster the types that the cluster which it stands for would have. */
  installTypes(): Promise<void> {
    const { networkProfile } = this.api.cloud.find(this.currentClusterId())!;
    return this.ciliumTypes.set(networkProfile.networkDataplane === "cilium");
  }

  stop(): void {
    this.isStopped = true;
    this.kubernetes.close();
  }

  private async watch(): Promise<void> {
    while (!this.isStopped) {
      try {
        for await (const { object } of this.kubernetes.watch(allServices)) this.consider(object);
      } catch (error) {
        if (!this.isStopped) console.log(`The watch on Services ended: ${error}`);
      }
      await sleep(500);
    }
  }

  /** Retries what failed, and catches up on any event that the watch missed. */
  private async resync(): Promise<void> {
    for (await sleep(resyncMs); !this.isStopped; await sleep(resyncMs)) {
      const { items } = await this.kubernetes.send("GET", allServices).catch(() => ({ items: [] }));
      for (const service of items) this.consider(service);
    }
  }

  private consider(service: Doc): void {
    const state = this.states.get(service.metadata?.uid);
    const isSettled = state?.applied === wishOf(service) && !service.metadata.deletionTimestamp;
    const isOurs = state !== undefined || service.spec?.type === "LoadBalancer";
    if (!isOurs || isSettled) return;
    const path = pathOf(service);
    if (this.queued.has(path)) return;
    this.queued.add(path);
    this.queue = this.queue.then(async () => {
      this.queued.delete(path);
      await this.sync(path).catch((error) => console.log(`${path} is not in step: ${error.message}`));
    });
  }

  private async sync(path: string): Promise<void> {
    const service = await this.kubernetes.send("GET", path);
    const { uid, resourceVersion, deletionTimestamp, finalizers = [] } = service.metadata;
    const isWanted =
      service.spec.type === "LoadBalancer" && !service.spec.loadBalancerClass && !deletionTimestamp;
    const setFinalizers = (list: string[]) =>
      this.kubernetes.send("PATCH", path, { metadata: { resourceVersion, finalizers: list } });
    if (!isWanted && !finalizers.includes(finalizer)) return;
    const state = this.states.get(uid) ?? { clusterId: this.chosenClusterId ?? this.currentClusterId() };
    this.states.set(uid, state);

    if (!isWanted) {
      await this.inAzure(service, removeService);
      await setFinalizers(finalizers.filter((one: string) => one !== finalizer));
      this.states.delete(uid);
      return;
    }
    if (!finalizers.includes(finalizer)) await setFinalizers([...finalizers, finalizer]);
    const wanted = wishOf(service);
    if (state.applied === wanted) return;
    state.applied = undefined;
    const ip = await this.inAzure(service, ensureService);
    await this.kubernetes.send("PATCH", `${path}/status`, {
      status: { loadBalancer: { ingress: [{ ip }] } },
    });
    await this.report(service, "Normal", "EnsuredLoadBalancer", "Ensured load balancer");
    Object.assign(state, { applied: wanted, reported: undefined });
  }

  /** A failure leaves the Service's status as it was, and shows only as an event. */
  private async inAzure<T>(service: Doc, change: (cloud: Api["cloud"], cluster: Doc, service: Doc) => T) {
    const state = this.states.get(service.metadata.uid)!;
    const cluster = this.api.cloud.find(state.clusterId);
    try {
      if (this.outage) throw new Error(this.outage);
      return cluster && change(this.api.cloud, cluster, service);
    } catch (error) {
      const message = `Error syncing load balancer: failed to ensure load balancer: ${(error as Error).message}`;
      if (message !== state.reported)
        await this.report(service, "Warning", "SyncLoadBalancerFailed", message);
      state.reported = message;
      throw error;
    } finally {
      await this.api.onChange();
    }
  }

  private async report({ metadata }: Doc, type: string, reason: string, message: string): Promise<void> {
    const { name, namespace, uid } = metadata;
    const now = new Date().toISOString();
    const event = {
      metadata: { name: `${name}.${process.hrtime.bigint().toString(16)}` },
      involvedObject: { apiVersion: "v1", kind: "Service", name, namespace, uid },
      source: { component: "service-controller" },
      ...{ type, reason, message, count: 1, firstTimestamp: now, lastTimestamp: now },
    };
    // A namespace that is being deleted takes no more events.
    await this.kubernetes.send("POST", `/api/v1/namespaces/${namespace}/events`, event).catch(console.log);
  }
}
