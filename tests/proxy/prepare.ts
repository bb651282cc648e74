import { squid5Root, squid6Root } from "../lab/prepare/debianRoots";

export async function prepare() {
  await Promise.all([squid5Root(), squid6Root()]);
}
