import { randomUUID } from "node:crypto";
import type { Cloud } from "../arm/cloud";
import { groupOf, nameOf, type Doc } from "../arm/documents";
import { refuse, refuseIf } from "../arm/errors";
import { networkType, type Family } from "../arm/family";

/** Only the interfaces that Azure makes for endpoints, services and nodes. */
export const networkInterface: Family = {
  ...networkType("NetworkInterface", "networkInterfaces/{networkInterfaceName}"),
  write: ({ id }) =>
    refuse("CannotModifyNicAttachedToPrivateEndpoint", `Network interface ${id} is read-only.`),
  remove({ id, ownerId }, cloud) {
    refuseIf(cloud.find(ownerId), "NicInUse", `Network interface ${id} is used by ${ownerId}.`);
  },
};

export function interfaceIdFor(ownerId: string, name = `${nameOf(ownerId)}.nic.${randomUUID()}`): string {
  return `${groupOf(ownerId)}/providers/Microsoft.Network/networkInterfaces/${name}`;
}

/** `configurations` each have a name, a subnet, an address and how it was allocated. */
export function saveInterface(cloud: Cloud, id: string, owner: Doc, configurations: Doc[], extra = {}): void {
  const ipConfigurations = configurations.map((configuration, index) => ({
    ...configuration,
    id: `${id}/ipConfigurations/${configuration.name}`,
    primary: index === 0,
    privateIPAddressVersion: "IPv4",
    provisioningState: "Succeeded",
  }));
  cloud.save(id, { ownerId: owner.id, location: owner.location, macAddress: "", ipConfigurations, ...extra });
}

export const addressesOf = (cloud: Cloud, owner: Doc): string[] =>
  cloud.find(owner.networkInterfaces[0].id)!.ipConfigurations.map((one: Doc) => one.privateIPAddress);
