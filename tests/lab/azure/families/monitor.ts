import { same, type Doc } from "../arm/documents";
import { refuse, refuseIf } from "../arm/errors";
import { inGroup, type Family } from "../arm/family";

const metric = (aggregation: string, ...dimensions: string[]) => ({ aggregation, dimensions });
const frontend = ["FrontendIPAddress", "FrontendPort"];

/** Each metric with the one aggregation that it is known to have, and its dimensions. */
const metrics: Record<string, Record<string, ReturnType<typeof metric>>> = {
  "Microsoft.Network/privateLinkServices": {
    PLSNatPortsUsage: metric("Average", "PrivateLinkServiceIPAddress"),
    PLSBytesIn: metric("Total"),
    PLSBytesOut: metric("Total"),
  },
  "Microsoft.Network/privateEndpoints": { PEBytesIn: metric("Total"), PEBytesOut: metric("Total") },
  "Microsoft.Network/natGateways": {
    SNATConnectionCount: metric("Total", "ConnectionState"),
    TotalConnectionCount: metric("Total"),
    PacketDropCount: metric("Total"),
    ByteCount: metric("Total"),
    DatapathAvailability: metric("Average"),
  },
  "Microsoft.Network/loadBalancers": {
    DipAvailability: metric("Average", ...frontend, "BackendIPAddress", "BackendPort", "ProtocolType"),
    VipAvailability: metric("Average", ...frontend),
    UsedSNATPorts: metric("Average"),
    AllocatedSnatPorts: metric("Average"),
    SnatConnectionCount: metric("Total"),
    SYNCount: metric("Total"),
  },
};

const frequencies = ["PT1M", "PT5M", "PT15M", "PT30M", "PT1H"];
const windows = [...frequencies, "PT6H", "PT12H", "P1D"];
const operators = ["Equals", "GreaterThan", "GreaterThanOrEqual", "LessThan", "LessThanOrEqual"];
const check = (isValid: unknown, detail: string) => refuseIf(!isValid, "BadRequest", detail);

export const actionGroup: Family = {
  token: "monitor:ActionGroup",
  path: inGroup("Microsoft.Insights/actionGroups/{actionGroupName}"),
  apiVersion: "2024-10-01-preview",
  location: "global",
  write({ body }) {
    check(/^.{1,12}$/.test(body.groupShortName ?? ""), "The short name has 1 to 12 characters.");
    return body;
  },
};

export const metricAlert: Family = {
  token: "monitor:MetricAlert",
  path: inGroup("Microsoft.Insights/metricAlerts/{ruleName}"),
  apiVersion: "2018-03-01",
  names: /^[^*#&+:<>?@%{}\\/]{1,260}$/,
  location: "global",
  write({ cloud, caller, body, old }) {
    const { scopes, severity, evaluationFrequency, windowSize, criteria, actions = [] } = body;
    check(scopes.length === 1, "An alert on a network resource has exactly one scope.");
    check(!old || same(old.scopes[0], scopes[0]), "The scope of an alert rule cannot be changed.");
    const target = cloud.find(scopes[0]) ?? refuse("ResourceNotFound", `${scopes[0]} was not found.`, 404);
    cloud.directory.authorizeLinked(caller, `${target.type}/read`, target.id);
    check([0, 1, 2, 3, 4].includes(severity), "The severity is 0 to 4.");
    check(frequencies.includes(evaluationFrequency), `The frequency is one of ${frequencies}.`);
    const isWideEnough = windows.indexOf(windowSize) >= windows.indexOf(evaluationFrequency);
    check(isWideEnough, `The window is one of ${windows}, and no shorter than the frequency.`);
    check(criteria.allOf?.length > 0, "An alert needs a criterion.");
    for (const criterion of criteria.allOf) checkCriterion(target.type, criterion);
    check(actions.length <= 5, "An alert has at most 5 action groups.");
    for (const { actionGroupId } of actions) {
      check(
        cloud.find(actionGroupId)?.type === "Microsoft.Insights/actionGroups",
        `No action group ${actionGroupId}.`,
      );
      cloud.directory.authorizeLinked(caller, "Microsoft.Insights/actionGroups/read", actionGroupId);
    }
    return { autoMitigate: true, ...body, actions };
  },
};

function checkCriterion(type: string, criterion: Doc): void {
  const { metricName, metricNamespace = type, timeAggregation, operator, dimensions = [] } = criterion;
  const known = same(metricNamespace, type) ? metrics[type]?.[metricName] : undefined;
  if (!known) refuse("BadRequest", `Couldn't find a metric named ${metricName} for ${metricNamespace}.`);
  check(
    timeAggregation === known.aggregation,
    `Time aggregation of ${metricName} must be ${known.aggregation}.`,
  );
  check(operators.includes(operator), `The operator is one of ${operators}.`);
  for (const { name, operator, values } of dimensions) {
    check(known.dimensions.includes(name), `The metric ${metricName} has no dimension ${name}.`);
    check(
      ["Include", "Exclude"].includes(operator) && values.length > 0,
      `The filter on ${name} is invalid.`,
    );
  }
}
