import type { Cloud } from "../arm/cloud";
import { same } from "../arm/documents";
import { refuse } from "../arm/errors";
import { groupPath, type Family } from "../arm/family";

export const resourceGroup: Family = {
  token: "resources:ResourceGroup",
  path: groupPath,
  apiVersion: "2024-03-01",
  names: /^[-\p{L}\p{N}_.()]{0,89}[-\p{L}\p{N}_()]$/u,
  replaces: ["location"],
  write: ({ body }) => ({ ...body, properties: { provisioningState: "Succeeded" } }),
  remove: ({ id }, cloud) => emptyGroup(cloud, id),
};

/** Azure deletes a group's resources in rounds, until a round achieves nothing. */
function emptyGroup(cloud: Cloud, groupId: string): void {
  const topLevel = () =>
    cloud.all(undefined, groupId).filter(({ id }) => !same(id, groupId) && id.split("/").length === 9);
  for (let left = topLevel(); left.length > 0; left = topLevel()) {
    const errors = left.flatMap(({ id }) => {
      try {
        cloud.discard(id);
        return [];
      } catch (error) {
        return [error];
      }
    });
    if (errors.length === left.length) refuse("ResourceGroupDeletionBlocked", errors.join(" "), 409);
  }
}
