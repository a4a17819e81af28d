# Untested: this has been neither built nor run.
#
#     docker build -f packaging/Dockerfile -t weir .
#     docker run -p 127.0.0.1:8080:8080/tcp -p 127.0.0.1:8080:8080/udp -v ~/Videos:/videos:ro -v weir:/var/lib/weir weir
#
# Settings go in the environment, as -e WEIR_PUBLIC_URL=https://video.example.com.

FROM rust:1-bookworm AS build
RUN rustup target add wasm32-unknown-unknown
WORKDIR /src
COPY . .
RUN cargo build --release --locked -p weir

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates ffmpeg \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --system --user-group --create-home --home-dir /var/lib/weir weir \
    && mkdir /videos
COPY --from=build /src/target/release/weir /usr/local/bin/weir
USER weir
ENV WEIR_LISTEN=0.0.0.0:8080 WEIR_STORE=/var/lib/weir/store
VOLUME /var/lib/weir
EXPOSE 8080/tcp 8080/udp
ENTRYPOINT ["weir"]
CMD ["serve", "/videos"]
