/** What the proxy did with a request. `would-deny` is a request that report mode let through. */
export type AuditDecision = "allow" | "deny" | "would-deny";

/** Why. The table in docs/proxy.md explains each. */
export type AuditReason =
  | "allowed"
  | "malformed"
  | "unsupported-protocol"
  | "unidentified"
  | "unknown-link"
  | "connection-limit"
  | "global-deny-rule"
  | "deny-rule"
  | "no-allow-rule"
  | "private-address"
  | "unresolved"
  | "extra-directive"
  | "server-name-mismatch"
  | "unverified-destination";

/** One line of the audit log, written as JSON when the request or tunnel ends. */
export interface AuditRecord {
  /** UTC, as in `2026-01-31T09:30:00.123Z`. */
  time: string;
  /** Null where consumers share one policy, and where the caller was not identified. */
  consumer: string | null;
  /** The client's address: from the PROXY header if that is on, else the link's NAT address. */
  client: string;
  method: string | null;
  /** In lower case; an IPv6 address is in brackets. Null if the request was not understood. */
  host: string | null;
  port: number | null;
  decision: AuditDecision;
  reason: AuditReason;
  /** The HTTP status that the client got, or 0 for none. */
  status: number;
  bytesFromClient: number;
  bytesToClient: number;
  durationMs: number;
}
