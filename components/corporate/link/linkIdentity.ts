import * as pulumi from "@pulumi/pulumi";
import { instanceNameOf } from "../../common/component";
import { known } from "../../common/inputs";

/** What a stack remembers of its link from the first update on. */
export interface LinkRecord {
  /** The value of the Service's link label. */
  id: string;
  /** Where the link was first made, by which a move to another cluster shows. */
  clusterId?: string;
  resourceGroupName?: string;
  name?: string;
}

export interface LinkIdentity {
  stash: pulumi.Stash;
  /** The value of the Service's link label. */
  id: string;
  /** What the stack's state holds. Pulumi's mocks hold nothing. */
  record?: LinkRecord;
}

const identities = new WeakMap<pulumi.Resource, Promise<LinkIdentity>>();

/**
 * A program cannot read its own last state, but a Stash keeps the first value it was given. So the deployed
 * Service can be found after any change of arguments, and after `pulumi stack rename`.
 */
export function linkIdentityOf(
  owner: pulumi.Resource,
  name: string,
  place: Omit<LinkRecord, "id"> = {},
): Promise<LinkIdentity> {
  const create = async () => {
    const input: LinkRecord = { id: instanceNameOf(name, undefined), ...place };
    const stash = new pulumi.Stash(
      `${name}-identity`,
      { input },
      { parent: owner, ignoreChanges: ["input"] },
    );
    const record = await known<LinkRecord>(stash.output);
    return { stash, id: record?.id ?? input.id, record };
  };
  const identity = identities.get(owner) ?? create();
  identities.set(owner, identity);
  return identity;
}

/** The identity that a parent made when it ran the checks on its child's behalf. */
export function identityMadeBy(parent: pulumi.Resource | undefined): Promise<LinkIdentity> | undefined {
  return parent && identities.get(parent);
}
