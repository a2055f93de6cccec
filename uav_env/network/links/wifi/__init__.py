"""The Wi-Fi link: `link` keeps the time, `turns` chooses what is sent, and `air` says when it arrives."""
