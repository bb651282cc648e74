import { pickKnown } from "../components/common/known";
import { CorporateProxy } from "../components/corporate/corporateProxy";
import type { CorporateConfig } from "./config";

export function deployCorporate({ side, name = "egress", ...args }: CorporateConfig) {
  const proxy = new CorporateProxy(name, args);
  return {
    ...pickKnown(proxy, ["alias", "handoff", "passwords", "connections", "pendingStrangers", "nextStep"]),
    ...pickKnown(proxy, ["privateLinkServiceId", "namespace", "deploymentName", "instanceName"]),
    egressAddresses: args.egressAddresses ?? [],
  };
}
