FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
# Naming the target keeps the flag away from procedural macros, which cannot be linked statically.
RUN target=$(rustc --print host-tuple) \
 && RUSTFLAGS="-C target-feature=+crt-static" cargo build --release --locked --target "$target" \
 && mkdir -p /out/state \
 && cp "target/$target/release/shouldlog" /out/

FROM scratch
# For https:// and gcp: sources.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/shouldlog /shouldlog
# A named volume mounted here takes this owner, so `--state-dir /state` can write to it.
COPY --from=build --chown=65532:65532 /out/state /state
COPY LICENSE NOTICE /
USER 65532:65532
ENV SHOULDLOG_LISTEN=0.0.0.0:8080
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s CMD ["/shouldlog", "health"]
ENTRYPOINT ["/shouldlog"]
CMD ["serve"]
