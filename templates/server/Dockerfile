# Any Node 24 images will do. The first needs npm and a shell; the second needs only `node`.
ARG BUILD_IMAGE=node:24-slim
ARG RUNTIME_IMAGE=gcr.io/distroless/nodejs24-debian13:nonroot

FROM ${BUILD_IMAGE} AS build
WORKDIR /app
COPY package*.json ./
COPY vendor vendor
RUN npm install --ignore-scripts --omit=dev --omit=optional --no-audit --no-fund
COPY . .

FROM ${RUNTIME_IMAGE}
# Distroless keeps node in /nodejs/bin, off the path.
ENV NODE_ENV=production PATH=/nodejs/bin:/usr/local/bin:/usr/bin:/bin
WORKDIR /app
COPY --from=build /app .
USER 65532:65532
ENTRYPOINT ["node", "server.ts"]
