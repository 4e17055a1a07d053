"""From files and folders to a campaign: the conditions sheet, the processes and the cache."""

from rigdaq.campaign.assemble import analyze_campaign, analyze_paths, find_files

__all__ = ["analyze_campaign", "analyze_paths", "find_files"]
