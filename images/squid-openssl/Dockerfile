# Squid built with OpenSSL, for the TLS modes "checkServerName" and "inspect".
#
#   az acr build --registry <yours> --image squid-openssl:6 images/squid-openssl
#
# Rebuild it regularly: that is how Debian's security fixes and the current public roots get in.
FROM debian:trixie-slim

RUN apt-get update \
 && apt-get upgrade --yes \
 && apt-get install --yes --no-install-recommends ca-certificates squid-openssl \
 && rm -rf /var/lib/apt/lists/*

# The component brings the command line and the configuration.
USER 65532:65532
ENTRYPOINT ["/usr/sbin/squid"]
