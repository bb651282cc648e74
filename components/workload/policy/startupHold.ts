import * as pulumi from "@pulumi/pulumi";
import { join } from "node:path";
import { createPodMutation } from "../mutation/podMutation";
import { holdContainerName } from "../names";
import type { MutationMethod } from "../scopeArgs";
import { scriptContainer } from "../scriptContainer";
import { createScriptServer } from "../scriptServer";
import type { Site } from "../site";
import type { EgressPolicyArgs } from "./egressPolicyArgs";
import { needsNoHold } from "./guardRules";
import { beacon } from "./networkRules";

const defaultTimeoutSeconds = 60;

/** The beacon, and the mutation that makes each new pod wait until the beacon's forbidden port is out of reach. */
export function createStartupHold(
  site: Site,
  args: EgressPolicyArgs,
  method: MutationMethod,
  policies: pulumi.Resource[],
) {
  const { part, ...ports } = beacon;
  const { service, deployment } = createScriptServer(site, {
    part,
    scriptFile: join(__dirname, "beacon.cjs"),
    settings: ports,
    port: ports.allowedPort,
  });
  // By address: a pod's author can point a name anywhere, through hostAliases or dnsConfig.
  const change = pulumi
    .output({ image: site.nodeImage, service: service.spec.clusterIP, options: args.startupHold })
    .apply(({ image, service, options }) => ({
      firstInitContainer: scriptContainer(holdContainerName, image, join(__dirname, "hold.cjs"), {
        service,
        ...ports,
        timeoutSeconds: options?.timeoutSeconds ?? defaultTimeoutSeconds,
      }),
    }));
  return createPodMutation(site, {
    part: "hold",
    method,
    scope: args,
    unless: needsNoHold(site.instanceName),
    ephemeralContainers: false,
    change,
    dependsOn: [deployment, ...policies],
  });
}
