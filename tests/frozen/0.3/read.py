for item in shop.xpath("//item"):
    below(item, "prize")
