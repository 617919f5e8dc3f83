"""What each of our processes needs: its terminal, its release, and means to survive a crash."""
