ARG NODE_IMAGE=node:24-slim
FROM ${NODE_IMAGE}
WORKDIR /app
COPY package.json server.ts ./
USER 65532:65532
CMD ["node", "server.ts"]
