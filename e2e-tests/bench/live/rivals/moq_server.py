"""Serves the FLV that arrives on a TCP port as the broadcast `live`: moq_server.py QUIC_PORT TCP_PORT HASH_FILE"""

import asyncio
import pathlib
import sys

import moq


async def main(quic_port, tcp_port, hash_file):
    async with moq.Server(f"0.0.0.0:{quic_port}", tls_generate=["localhost"]) as server:
        broadcast = server.create_broadcast("live")

        async def publish(reader, _writer):
            stream = broadcast.publish_container_stream(moq.ContainerFormat.FLV)
            broadcast.announce()
            while data := await reader.read(1 << 16):
                stream.write(data)

        async with await asyncio.start_server(publish, "127.0.0.1", tcp_port):
            pathlib.Path(hash_file).write_text(server.cert_fingerprints()[0])
            print("ready", flush=True)
            await server.serve()


asyncio.run(main(*sys.argv[1:]))
