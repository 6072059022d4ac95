// Sends one run of UDP datagrams, as QUIC stacks do. Usage: udp-run ADDRESS PORT BYTES SEGMENT
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/udp.h>
#include <stdlib.h>

int main(int count, char** words) {
  static unsigned char data[65536];
  const struct addrinfo wanted = {.ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_DGRAM};
  struct addrinfo* to;
  if (count != 5 || getaddrinfo(words[1], words[2], &wanted, &to) != 0) return 2;
  const int bytes = atoi(words[3]), segment = atoi(words[4]), never = IP_PMTUDISC_DONT;
  for (int i = 0; i < bytes; i++) data[i] = i / segment;
  const int fd = socket(to->ai_family, SOCK_DGRAM, 0);
  setsockopt(fd, IPPROTO_IP, IP_MTU_DISCOVER, &never, sizeof never);
  return setsockopt(fd, IPPROTO_UDP, UDP_SEGMENT, &segment, sizeof segment) != 0 ||
         sendto(fd, data, bytes, 0, to->ai_addr, to->ai_addrlen) != bytes;
}
