ARG PYTHON_IMAGE=python:3.13-slim
FROM ${PYTHON_IMAGE}
WORKDIR /app
COPY requirements.txt ./
RUN python3 -m pip install --no-cache-dir --disable-pip-version-check --requirement requirements.txt
COPY . .
ENV PYTHONUNBUFFERED=1 HOME=/tmp
USER 65532:65532
ENTRYPOINT ["python3", "-m"]
# For `protocol: grpc`, set the workload's args to [cpex.framework.external.grpc.server.runtime].
CMD ["cpex.framework.external.mcp.server.runtime"]
