/** The programs that Squid runs beside itself. They are in Perl, which every Debian and Ubuntu image has. */

/** Squid's own NCSA helper holds one password for each name, and a rotation needs two. */
export const passwordHelper = String.raw`use strict;
$| = 1;
my %hashes;
open(my $file, "<", $ARGV[0]) or die "$ARGV[0]: $!";
while (<$file>) {
  my ($name, $hash) = split;
  push @{ $hashes{$name} }, $hash;
}
while (<STDIN>) {
  my ($channel, $name, $password) = split / /;
  $password =~ s/%([0-9A-F]{2})/chr hex $1/gie;
  my $valid = length($password) <= 72 && grep { crypt($password, $_) eq $_ } @{ $hashes{$name} || [] };
  print $channel, $valid ? " OK\n" : " ERR\n";
}
`;

/** No ACL can compare two parts of a request. A client that dials an address sends no server name, shown as "-". */
export const serverNameHelper = String.raw`use strict;
$| = 1;
while (<STDIN>) {
  my ($channel, $host, $name) = split " ", lc;
  $name =~ s/\.$//;
  my $valid = $name eq "-" ? $host =~ /^([\d.]+|(\[|%5b).*)$/ : $name eq $host;
  print $channel, $valid ? " OK\n" : " ERR\n";
}
`;
