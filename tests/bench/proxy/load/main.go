// Load is the benchmark's origin and its client. Both speak as little as a tunnel allows, to leave the CPUs to the proxy.
package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

var (
	origin   = flag.String("origin", "", "the origin's address and port")
	target   = flag.String("target", "", "the origin's name and port, for CONNECT")
	proxy    = flag.String("proxy", "", "the proxy's address and port; none dials the origin")
	links    = flag.Int("links", 0, "send PROXY headers with link IDs from 0 up to this")
	clients  = flag.Int("clients", 1, "connections at once")
	duration = flag.Duration("duration", time.Second, "how long to measure")
)

const (
	ping       = 'p' // The origin answers with the same message.
	download   = 'd' // The origin sends until the connection ends.
	pingLength = 64
)

func main() {
	flag.Parse()
	modes := map[string]func() any{"origin": serve, "tunnels": tunnels, "bulk": bulk, "hold": hold}
	check(json.NewEncoder(os.Stdout).Encode(modes[flag.Arg(0)]()))
	if flag.Arg(0) == "hold" {
		io.Copy(io.Discard, os.Stdin)
	}
}

// Any failure ends the run, so that no refused request counts as a fast one.
func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func serve() any {
	listener, err := (&net.ListenConfig{KeepAlive: -1}).Listen(context.Background(), "tcp", *origin)
	check(err)
	zeros := make([]byte, 256<<10)
	for {
		conn, err := listener.Accept()
		check(err)
		go func() {
			defer conn.Close()
			var message [pingLength]byte
			for {
				_, err := io.ReadFull(conn, message[:])
				for err == nil && message[0] == download {
					_, err = conn.Write(zeros)
				}
				if err != nil {
					return
				}
				conn.Write(message[:])
			}
		}()
	}
}

var opened atomic.Uint32

// open makes a tunnel and sends one message into it.
func open(kind byte) net.Conn {
	address := *origin
	if *proxy != "" {
		address = *proxy
	}
	conn, err := (&net.Dialer{KeepAlive: -1}).Dial("tcp", address)
	check(err)
	conn.SetDeadline(time.Now().Add(*duration + time.Minute))
	if *proxy != "" {
		connect(conn)
	}
	message := [pingLength]byte{kind}
	_, err = conn.Write(message[:])
	check(err)
	_, err = io.ReadFull(conn, message[:])
	check(err)
	return conn
}

func connect(conn net.Conn) {
	var request []byte
	if *links > 0 {
		request = []byte("\r\n\r\n\x00\r\nQUIT\n\x21\x11\x00\x14\x0a\x02\x00\x04\x0a\x02\x80\x64\xc8\x01\x0c\x38\xee\x00\x05\x01")
		request = binary.LittleEndian.AppendUint32(request, opened.Add(1)%uint32(*links))
	}
	_, err := conn.Write(fmt.Appendf(request, "CONNECT %s HTTP/1.1\r\nHost: %[1]s\r\n\r\n", *target))
	check(err)
	answer := make([]byte, 0, 512)
	for !bytes.Contains(answer, []byte("\r\n\r\n")) && len(answer) < cap(answer) {
		n, err := conn.Read(answer[len(answer):cap(answer)])
		check(err)
		answer = answer[:len(answer)+n]
	}
	if !bytes.HasPrefix(answer[8:], []byte(" 200")) {
		log.Fatalf("the proxy answered %q", answer)
	}
}

// together runs work for each client, and gives the seconds that it took.
func together(work func(client int, isDue func() bool)) float64 {
	start := time.Now()
	var group sync.WaitGroup
	for client := range *clients {
		group.Add(1)
		go func() {
			defer group.Done()
			work(client, func() bool { return time.Since(start) > *duration })
		}()
	}
	group.Wait()
	return time.Since(start).Seconds()
}

func tunnels() any {
	times := make([][]float64, *clients)
	seconds := together(func(client int, isDue func() bool) {
		for !isDue() {
			start := time.Now()
			conn := open(ping)
			times[client] = append(times[client], time.Since(start).Seconds()*1000)
			conn.Close()
		}
	})
	all := slices.Concat(times...)
	slices.Sort(all)
	count := len(all)
	return map[string]any{"count": count, "perSecond": float64(count) / seconds, "p50": all[count/2], "p99": all[count*99/100]}
}

func bulk() any {
	var total atomic.Int64
	seconds := together(func(_ int, isDue func() bool) {
		conn := open(download)
		defer conn.Close()
		raw, err := conn.(*net.TCPConn).SyscallConn()
		check(err)
		buffer := make([]byte, 1<<20)
		for !isDue() {
			check(raw.Read(func(fd uintptr) bool {
				// MSG_TRUNC drops the bytes without copying them.
				n, _, err := syscall.Recvfrom(int(fd), buffer, syscall.MSG_TRUNC)
				if err == syscall.EAGAIN {
					return false
				}
				if check(err); n == 0 {
					log.Fatal("the tunnel ended")
				}
				total.Add(int64(n))
				return true
			}))
		}
	})
	return map[string]any{"megabytesPerSecond": float64(total.Load()) / 1e6 / seconds}
}

var held []net.Conn

// hold keeps its tunnels open until standard input ends.
func hold() any {
	for range *clients {
		held = append(held, open(ping))
	}
	return map[string]any{"count": len(held)}
}
