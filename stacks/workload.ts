import * as pulumi from "@pulumi/pulumi";
import { pickKnown } from "../components/common/known";
import { WorkloadEgress } from "../components/workload/workloadEgress";
import type { WorkloadConfig } from "./config";

export function deployWorkload({ side, name = "egress", corporateStack, ...args }: WorkloadConfig) {
  const egress = new WorkloadEgress(name, {
    ...args,
    ...(corporateStack !== undefined && handoffFrom(corporateStack)),
  });
  return {
    ...pickKnown(egress, ["address", "proxyUrl", "connectionStatus", "nextStep", "checkResult"]),
    ...pickKnown(egress, ["privateEndpointId", "instanceName"]),
  };
}

function handoffFrom(stack: string) {
  const corporate = new pulumi.StackReference("corporate", { name: stack });
  const handoff = corporate.getOutput("handoff").apply((text: unknown) => {
    if (typeof text === "string") return text;
    throw new pulumi.RunError(
      `corporateStack: "${stack}" has no output "handoff". Run \`pulumi up\` on it first, or give alias instead.`,
    );
  });
  return { handoff };
}
