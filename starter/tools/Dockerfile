# Everything that the assignment uses, so that `make setup` has nothing to do.
FROM debian:12

RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
        bubblewrap ca-certificates clangd g++ gdb git less make python3 python3-click \
        python3-jinja2 python3-markdown-it python3-matplotlib valgrind weasyprint \
    && rm -rf /var/lib/apt/lists/*

ENV LANG=C.UTF-8
WORKDIR /malloc
