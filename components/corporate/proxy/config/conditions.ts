import { grantableRanges, privateRanges, subtract } from "../../rules/addresses";
import { rulesOf } from "../../rules/decide";
import type { LoadedPolicy, RuleSet } from "../../rules/policy";
import { ConsumerIdentity, PolicyMode } from "../../rules/policyArgs";
import { webPorts, type Rule } from "../../rules/rule";
import { Acls, markerAddress, type Condition, type ConsumerMatcher } from "./acls";

/** The policy as names of ACLs, one for each question that the access rules ask. */
export interface PolicyAcls {
  globalDeny: string;
  deny: string;
  allow: string;
  /** The caller's rules are only reported. */
  reporting: string;
  /** Some address of the destination is private, and not granted to the caller. This one asks DNS. */
  private: string;
  exempt: string;
  notTls: string;
}

export const always = "all";
export const never = "!all";

export function not(acl: string): string {
  return acl.startsWith("!") ? acl.slice(1) : `!${acl}`;
}

/** A directive that applies when all the ACLs match, or nothing if they never can. */
export function when(directive: string, ...acls: string[]): string[] {
  return acls.includes(never) ? [] : [[directive, ...acls.filter((acl) => acl !== always)].join(" ")];
}

export function definePolicyAcls(
  policy: LoadedPolicy,
  tls: { exempt: Rule[]; notTls: Rule[] },
): { names: PolicyAcls; lines: string[] } {
  const acls = new Acls();
  const { global } = policy;
  const shared = policy.identity === ConsumerIdentity.Shared ? rulesOf(policy) : undefined;
  const consumers = shared ? [shared] : [...policy.consumers.values()];
  const matcher = matcherOf(policy);
  const own = (condition: (rules: RuleSet) => Condition) => {
    const conditions = consumers.map(condition);
    const isSame = new Set(conditions.map((each) => JSON.stringify(each))).size === 1;
    return acls.perConsumer(isSame ? conditions.slice(0, 1) : conditions, matcher);
  };

  const ungranted = (rules?: RuleSet) =>
    acls.addresses(
      "internal",
      "dst",
      subtract(grantableRanges, [...global.grants, ...(rules?.grants ?? [])]),
    );
  const isAnyGranted = consumers.some(({ grants }) => grants.length > 0);
  const closed = isAnyGranted
    ? [...acls.addresses("reserved", "dst", subtract(privateRanges, grantableRanges)), ...own(ungranted)]
    : acls.addresses("closed", "dst", subtract(privateRanges, global.grants));

  const names = {
    globalDeny: acls.name("global_deny", acls.destinations(global.deny, "all")),
    deny: acls.name(
      "deny",
      own(({ deny }) => acls.destinations(deny, "all")),
    ),
    allow: acls.name("allow", [
      ...own(({ allow }) => acls.destinations(allow, webPorts)),
      ...acls.destinations(global.allow, webPorts),
    ]),
    reporting: acls.name(
      "reporting",
      own(({ mode }) => (mode === PolicyMode.Report ? [[]] : [])),
    ),
    private: acls.name("private", closed),
    exempt: acls.name("exempt", acls.destinations(tls.exempt, "all")),
    notTls: acls.name("not_tls", acls.destinations(tls.notTls, webPorts)),
  };
  return { names, lines: acls.lines };
}

function matcherOf({ identity, consumers }: LoadedPolicy): ConsumerMatcher {
  const names = [...consumers.keys()];
  if (identity === ConsumerIdentity.Password)
    return (first, last) => ["proxy_auth", names.slice(first, last + 1)];
  return (first, last) => ["localip", [[...new Set([first, last])].map(markerAddress).join("-")]];
}
