"""The delay-tolerant network: contacts, buffers, links and routers."""
