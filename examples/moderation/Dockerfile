# Any image with Node 24 will do.
ARG RUNTIME_IMAGE=gcr.io/distroless/nodejs24-debian13:nonroot
FROM ${RUNTIME_IMAGE}
# Distroless keeps node in /nodejs/bin, off the path.
ENV PATH=/nodejs/bin:/usr/local/bin:/usr/bin:/bin
WORKDIR /app
COPY package.json server.ts ./
USER 65532:65532
ENTRYPOINT ["node", "server.ts"]
