/** Squid's error templates, by what the caller is told. Its own would show host names and addresses. */
const messages: [message: string, templates: string][] = [
  [
    "refused this request: @Squid{%{reason}note}",
    "ACCESS_DENIED FORWARDING_DENIED ACL_TIME_QUOTA_EXCEEDED CACHE_MGR_ACCESS_DENIED",
  ],
  ["needs your consumer name and password: unidentified", "CACHE_ACCESS_DENIED"],
  [
    "could not read this request: malformed",
    "INVALID_REQ INVALID_URL UNSUP_REQ UNSUP_HTTPVERSION TOO_BIG CONFLICT_HOST PROTOCOL_UNKNOWN",
  ],
  ["could not verify or agree on TLS with the destination", "SECURE_CONNECT_FAIL"],
  [
    "could not reach the destination",
    "CONNECT_FAIL DNS_FAIL CANNOT_FORWARD NO_RELAY GATEWAY_FAILURE SOCKET_FAILURE SHUTTING_DOWN",
  ],
  [
    "got no usable answer from the destination",
    "READ_ERROR READ_TIMEOUT WRITE_ERROR LIFETIME_EXP INVALID_RESP ZERO_SIZE_OBJECT",
  ],
  [
    "does not serve this kind of request",
    "ONLY_IF_CACHED_MISS PRECONDITION_FAILED URN_RESOLVE ESI ICAP_FAILURE DIR_LISTING AGENT_CONFIGURE AGENT_WPAD " +
      "FTP_DISABLED FTP_UNAVAILABLE FTP_FAILURE FTP_PUT_ERROR FTP_NOT_FOUND FTP_FORBIDDEN FTP_PUT_CREATED FTP_PUT_MODIFIED",
  ],
];

/** One sentence on what happened and one on whom to ask, as HTML in which neither Squid nor HAProxy sees a code. */
export function refusalText(message: string, contact: string): string {
  // "@" is special only in "@Squid{", and mail addresses should stay readable in a terminal.
  const escaped = contact.replace(/[&<>%{}]|[^ -~]/gu, (mark) => `&#${mark.codePointAt(0)};`);
  return `The egress proxy ${message}. Ask ${escaped}.\n`;
}

export function errorPages(contact: string): Record<string, string> {
  const pages = messages.flatMap(([message, templates]) =>
    templates.split(" ").map((template) => [`ERR_${template}`, refusalText(message, contact)]),
  );
  return { ...Object.fromEntries(pages), ERR_HEALTHY: "ok\n", "error-details.txt": "# None are shown.\n" };
}
