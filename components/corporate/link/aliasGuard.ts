import type { GetPrivateLinkServiceResult } from "@pulumi/azure-native/network";
import type * as pulumi from "@pulumi/pulumi";
import type { ClusterFacts } from "../../common/cluster";
import { isPending, type Known } from "../../common/known";
import { KubernetesApiError, openKubernetesApi, type KubernetesApi } from "../../common/kubernetesApi";
import { ConnectionStatus } from "../../common/privateLink";
import type { Problems } from "../../common/problems";
import {
  describeChange,
  driftOf,
  fatalChanges,
  linkLabel,
  placeOf,
  serviceNameOf,
  settingOf,
  staticAddressesOf,
  type DeployedService,
  type FatalChange,
} from "./deployedLink";
import { linkIdentityOf, type LinkRecord } from "./linkIdentity";
import type { PlainPrivateLinkService } from "./privateLinkServiceArgs";
import { readLink } from "./readLink";

type Args = Known<PlainPrivateLinkService>;

/** The component whose checks these are, its name, and what it found out about the cluster. */
export interface LinkContext {
  parent: pulumi.ComponentResource;
  name: string;
  facts: ClusterFacts;
}

/** Compares the arguments with what is deployed, and stops a change that would lose the alias. */
export async function guardAlias(args: Args, context: LinkContext, problems: Problems): Promise<void> {
  const { parent, name, facts } = context;
  const place = placeOf(args, facts.aks?.nodeResourceGroup);
  const clusterId = facts.aks?.id.toLowerCase();
  const { record } = await linkIdentityOf(parent, name, { clusterId, ...place });
  if (!record || !facts.exists) return;

  const api = await openKubernetesApi(parent, facts);
  const links = await listLinks(api, args.namespace, problems);
  const service = links.find(({ metadata }) => metadata.labels?.[linkLabel] === record.id);
  const others = links.filter((link) => link !== service);
  checkNamesAreFree(args, place, others, problems);
  if (!api || !service) return guardMove(args, record, context, problems);

  const [linkName, resourceGroupName] = [settingOf(service, "name"), settingOf(service, "resourceGroupName")];
  // A Service that shares another's frontend names no link, and can go without harm to it.
  if (!linkName || !resourceGroupName) return;
  const link = await readLink({ name: linkName, resourceGroupName }, parent);
  const changes = fatalChanges(service, args, facts.aks?.nodeResourceGroup);
  if (link) requireConsent(args, link, changes, problems);
  if (changes.length > 0) return;
  if (link) checkStaticAddressesStay(args, link, problems);
  await warnOfDrift(api, service, link, problems);
}

/** Every Service of this package's, or those in `namespace` for an identity that may see no further. */
async function listLinks(api: KubernetesApi | undefined, namespace: string | undefined, problems: Problems) {
  const unguarded = "so a change that loses the alias would go unnoticed";
  if (!api) {
    const text = `cannot be read through the given Kubernetes provider, ${unguarded}. Add cluster.kubeconfig.`;
    problems.warn("alias-guard", ["cluster"], undefined, text);
    return [];
  }
  const list = async (scope: string) => {
    const path = `/api/v1${scope}/services?labelSelector=${encodeURIComponent(linkLabel)}`;
    const found = await api.get<{ items: DeployedService[] }>(path);
    return found?.items.filter(({ metadata }) => !metadata.deletionTimestamp) ?? [];
  };
  try {
    return await list("");
  } catch (error) {
    if (!(error instanceof KubernetesApiError)) throw error;
    const fix =
      error.status === 403
        ? 'Give this identity the role "Azure Kubernetes Service RBAC Reader", or the ClusterRole "view", on the cluster.'
        : "Check that the API server can be reached from here.";
    const text = `could not be searched for the deployed Service (${error.message}), ${unguarded}. ${fix}`;
    problems.preflight("alias-guard", ["cluster"], undefined, text);
    return error.status === 403 && namespace ? list(`/namespaces/${namespace}`).catch(() => []) : [];
  }
}

function checkNamesAreFree(
  args: Args,
  place: ReturnType<typeof placeOf>,
  others: DeployedService[],
  problems: Problems,
): void {
  const whose =
    "of another stack or component. Choose another; if you renamed this component, give it an alias.";
  const isSame = (one?: string, other?: string) =>
    one !== undefined && one.toLowerCase() === other?.toLowerCase();
  for (const other of others) {
    const { name, namespace } = other.metadata;
    const takenBy = `is taken by the Service ${namespace}/${name} ${whose}`;
    if (namespace === args.namespace && args.instanceName && name === serviceNameOf(args.instanceName)) {
      problems.preflight("name-taken", ["instanceName"], args.instanceName, takenBy);
    } else if (
      !args.shareFrontend &&
      isSame(place.name, settingOf(other, "name")) &&
      isSame(place.resourceGroupName, settingOf(other, "resourceGroupName"))
    ) {
      problems.preflight("name-taken", ["name"], place.name, takenBy);
    }
  }
}

/** The Service is not in this cluster. If the stack began in another, its link may still be there. */
async function guardMove(args: Args, record: LinkRecord, { parent, facts }: LinkContext, problems: Problems) {
  const { clusterId: from, name, resourceGroupName } = record;
  const to = facts.aks?.id.toLowerCase();
  if (!from || !to || from === to || !name || !resourceGroupName || args.shareFrontend) return;
  const link = await readLink({ name, resourceGroupName }, parent);
  const short = (id: string) => id.replace(/^.*\/resourcegroups\/([^/]+)\/.*\//, "$1/");
  if (link) requireConsent(args, link, [{ argument: "cluster", from: short(from), to: short(to) }], problems);
}

function requireConsent(
  args: Args,
  link: GetPrivateLinkServiceResult,
  changes: FatalChange[],
  problems: Problems,
) {
  const hasConsent = args.giveUpAlias?.toLowerCase() === link.alias.toLowerCase();
  if (changes.length === 0) {
    const text = "would let a later change delete the service in use. Remove it until you make that change.";
    if (hasConsent) problems.warn("alias-guard", ["giveUpAlias"], undefined, text);
    return;
  }
  const { length: connected } = (link.privateEndpointConnections ?? []).filter(
    (connection) => connection.privateLinkServiceConnectionState?.status === ConnectionStatus.Approved,
  );
  const loss =
    `Changing ${changes.map(describeChange).join(" and ")} deletes the Private Link Service ${link.name}, ` +
    `with its alias and ${connected} approved connection(s).`;
  if (hasConsent) {
    problems.warn("alias-guard", [], undefined, `${loss} Send every consumer the new alias.`);
    return;
  }
  const renamed = changes.find(({ argument }) => argument === "instanceName");
  const undo = renamed
    ? `To keep them, also after renaming the stack, set instanceName to "${renamed.from}".`
    : "To keep them, undo the change.";
  problems.error([], undefined, `${loss} ${undo} To go ahead, set giveUpAlias to "${link.alias}".`);
}

function checkStaticAddressesStay(args: Args, link: GetPrivateLinkServiceResult, problems: Problems): void {
  const held = staticAddressesOf(link);
  if (isPending(args, "natAddresses") || isPending(args, "natAddressCount")) return;
  if ((args.natAddresses?.length ?? 0) >= Math.min(held.length, args.natAddressCount ?? 1)) return;
  const text = `would make a static NAT address dynamic, which Azure is expected to refuse. Keep ${held.join(", ")}.`;
  problems.preflight("nat-address-release", ["natAddresses"], args.natAddresses, text);
}

async function warnOfDrift(
  api: KubernetesApi,
  service: DeployedService,
  link: GetPrivateLinkServiceResult | undefined,
  problems: Problems,
): Promise<void> {
  const differences = link ? driftOf(service, link) : ["it does not exist"];
  if (differences.length === 0) return;
  const { name, namespace, uid } = service.metadata;
  const selector = encodeURIComponent(`involvedObject.uid=${uid},reason=SyncLoadBalancerFailed`);
  const events = await api
    .get<{ items: { message?: string }[] }>(
      `/api/v1/namespaces/${namespace}/events?fieldSelector=${selector}`,
    )
    .catch(() => undefined);
  const failure = events?.items.at(-1)?.message?.replace(/[\s\p{Cc}]+/gu, " ");
  const text =
    `The Private Link Service in Azure differs from what was last asked for: ${differences.join("; ")}. ` +
    (failure ? `AKS last reported: ${failure.slice(0, 500)} ` : "") +
    `AKS applies a change within minutes; if this stays, see "kubectl describe service -n ${namespace} ${name}".`;
  problems.warn("link-drift", [], undefined, text);
}
