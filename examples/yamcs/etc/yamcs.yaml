# The server. It has no login, so its web interface is kept to this machine.
services:
  - class: org.yamcs.http.HttpServer
    args:
      address: 127.0.0.1
      port: 8090

dataDir: yamcs-data

instances:
  - taus
