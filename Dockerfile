FROM node:24-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY tsconfig.json ./
COPY drivers drivers
COPY src src
RUN npm run build
# lmdb ships prebuilt, so no install script has to run.
RUN npm ci --omit=dev --ignore-scripts && mkdir data

FROM node:24-bookworm-slim
WORKDIR /app
ENV NODE_ENV=production VSS_DATADIR=/data
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY --from=build --chown=1000:1000 /app/data /data
# By number, so that Kubernetes can tell that it is not root.
USER 1000:1000
VOLUME /data
EXPOSE 8080 9090
ENTRYPOINT ["node", "/app/dist/src/cli/main.js"]
CMD ["serve"]
