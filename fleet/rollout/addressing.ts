import pLimit from "p-limit";
import { AddressBook, type AddressRange } from "../addresses";
import { subnetKey, type FleetModel, type StackAccess, type Tenant } from "../definition/model";
import type { Stacks, StackState } from "../stack/stacks";
import type { Inventory } from "./inventory";
import { Once } from "./once";
import { defaultConcurrency, type RunSettings } from "./run";

/**
 * Gives endpoints their addresses. The only record is each stack's own state: an endpoint keeps what it has, and
 * a new one avoids what the others have. If two runs still choose alike, Azure lets just one of them have it.
 */
export class Addressing {
  private readonly books = new Once<AddressBook>();

  constructor(
    private readonly fleet: FleetModel,
    private readonly stacks: Stacks,
    private readonly inventory: Inventory,
    private readonly settings: RunSettings,
  ) {}

  /** Undefined where Azure is to choose, or has chosen: making a dynamic address static would replace the endpoint. */
  async addressOf(tenant: Tenant, state: StackState | undefined): Promise<string | undefined> {
    if (hasEndpointIn(state, tenant)) return state?.endpoint?.staticAddress;
    if (tenant.addressRange === undefined) return undefined;
    const address = (await this.bookOf(tenant)).addressOf(tenant.name, tenant.addressRange);
    if (address !== undefined) return address;
    throw new Error(
      "Every address of its addressRange is in use. Widen the range, or destroy unlisted stacks.",
    );
  }

  /** Azure refused the tenant's address as being in use. */
  async withdraw(tenant: Tenant): Promise<void> {
    (await this.bookOf(tenant)).withdraw(tenant.name);
  }

  private bookOf(tenant: Tenant): Promise<AddressBook> {
    return this.books.get(subnetKey(tenant), () => this.survey(tenant));
  }

  private async survey(asking: Tenant): Promise<AddressBook> {
    const { concurrency = defaultConcurrency, signal } = this.settings;
    const limit = pLimit(concurrency);
    // A neighbour that cannot be read must not hold this tenant up. Azure still guards its address.
    const read = (access: StackAccess) =>
      limit(() => (signal?.aborted ? undefined : this.stacks.read(access))).catch(() => undefined);
    const inUse: unknown[] = [];
    const newcomers = new Map<string, AddressRange>();
    const formerAddresses = new Map<string, string>();

    const surveyNeighbour = async (tenant: Tenant) => {
      inUse.push(tenant.config.privateIpAddress);
      const state = (await this.inventory.exists(tenant)) === false ? undefined : await read(tenant);
      if (hasEndpointIn(state, tenant)) return inUse.push(addressIn(state));
      if (tenant.addressRange === undefined) return;
      newcomers.set(tenant.name, tenant.addressRange);
      // A replacement deletes the endpoint first. If it got no further, only the outputs still know the address.
      const former = state?.endpoint === undefined ? addressIn(state) : undefined;
      if (former !== undefined) formerAddresses.set(tenant.name, former);
    };
    const surveyStrays = async () => {
      const states = await Promise.all(
        (await this.inventory.strays()).strays.map(({ access }) => read(access)),
      );
      inUse.push(...states.filter((state) => state?.endpoint?.subnetId === subnetKey(asking)).map(addressIn));
    };
    const neighbours = [...this.fleet.tenants.values()].filter(
      (other) => subnetKey(other) === subnetKey(asking),
    );
    await Promise.all([...neighbours.map(surveyNeighbour), surveyStrays()]);
    signal?.throwIfAborted();
    const addresses = inUse.filter((address) => typeof address === "string");
    return new AddressBook(addresses, newcomers, formerAddresses);
  }
}

/** An endpoint in another subnet is about to be replaced, and cannot keep its address. */
function hasEndpointIn(state: StackState | undefined, tenant: Tenant): boolean {
  if (state?.endpoint === undefined) return false;
  const { subnetId } = state.endpoint;
  return subnetId === undefined || tenant.config.subnetId === undefined || subnetId === subnetKey(tenant);
}

function addressIn(state: StackState | undefined): string | undefined {
  const address = state?.endpoint?.staticAddress ?? state?.outputs.address;
  return typeof address === "string" ? address : undefined;
}
