"""Is a result ever lost or doubled?"""
