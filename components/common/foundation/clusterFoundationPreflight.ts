import * as containerservice from "@pulumi/azure-native/containerservice";
import * as network from "@pulumi/azure-native/network";
import type * as pulumi from "@pulumi/pulumi";
import { isForbidden, isNotFound } from "../azureLookup";
import { isPending, type Known } from "../known";
import type { Problems } from "../problems";
import { foundationDefaults, type PlainClusterFoundation } from "./clusterFoundationArgs";
import { rangeOf } from "./clusterFoundationChecks";

type Args = Known<PlainClusterFoundation>;
type Cluster = containerservice.GetManagedClusterResult;

/** Compares the arguments with what an earlier update made. Returns that cluster, if there is one. */
export async function preflightClusterFoundation(
  args: Args,
  { instanceName, parent }: { instanceName: string; parent: pulumi.Resource },
  problems: Problems,
): Promise<Cluster | undefined> {
  if (isPending(args, "resourceGroupName") || isPending(args, "instanceName")) return undefined;
  const resourceGroupName = args.resourceGroupName ?? instanceName;
  const ifDeployed = <T>(read: Promise<T>) =>
    read.catch((error: unknown) => {
      if (isNotFound(error) || isForbidden(error)) return undefined;
      throw error;
    });
  const cluster = await ifDeployed(
    containerservice.getManagedCluster({ resourceGroupName, resourceName: instanceName }, { parent }),
  );
  if (cluster === undefined) return undefined;
  const deployed = await ifDeployed(
    network.getVirtualNetwork({ resourceGroupName, virtualNetworkName: instanceName }, { parent }),
  );

  const addressSpace = rangeOf(args, "addressSpace");
  const spaces = deployed?.addressSpace?.addressPrefixes;
  if (addressSpace !== undefined && spaces && !spaces.includes(addressSpace)) {
    const text = `cannot replace the network's ${spaces.join(", ")} while a cluster is in it. Restore it, or build another foundation.`;
    problems.error(["addressSpace"], addressSpace, text);
  }
  if (args.location !== undefined && args.location !== cluster.location) {
    const text = `is not where the cluster is. Restore "${cluster.location}", or build another foundation.`;
    problems.error(["location"], args.location, text);
  }
  checkReplacement(args, cluster, problems);
  checkUpgrade(args, cluster, problems);
  if (cluster.aadProfile?.managed && !args.adminGroupIds && !isPending(args, "adminGroupIds")) {
    problems.error(
      ["adminGroupIds"],
      undefined,
      "is required, since AKS cannot turn Entra sign-in off again. Restore it.",
    );
  }
  return cluster;
}

function checkReplacement(args: Args, { networkProfile }: Cluster, problems: Problems): void {
  const fixed = [
    ["podRange", rangeOf(args, "podRange"), networkProfile?.podCidr],
    ["serviceRange", rangeOf(args, "serviceRange"), networkProfile?.serviceCidr],
  ] as const;
  for (const [key, wanted, deployed] of fixed) {
    if (wanted === undefined || wanted === deployed) continue;
    const text = `would delete the cluster, which has ${deployed}, and everything that runs in it. Restore it.`;
    problems.preflight("cluster-replacement", [key], wanted, text);
  }
}

function checkUpgrade(args: Args, { currentKubernetesVersion }: Cluster, problems: Problems): void {
  if (isPending(args, "kubernetesVersion")) return;
  const wanted = args.kubernetesVersion ?? foundationDefaults.kubernetesVersion;
  const minorOf = (version: string) => Number(version.split(".")[1]);
  const current = minorOf(currentKubernetesVersion);
  if ([current, current + 1].includes(minorOf(wanted))) return;
  const text = `is out of reach of the cluster's ${currentKubernetesVersion}. Give "1.${current}" or "1.${current + 1}".`;
  problems.error(["kubernetesVersion"], wanted, text);
}
