export { accounts, type Account } from "./accounts";
export type { Site, World } from "./world";
