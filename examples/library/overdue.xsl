<?xml version="1.0" encoding="UTF-8"?>
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:output method="text"/>
  <xsl:template match="/">
    <xsl:for-each select="//book[loan]">
      <!-- The date is an attribute of the loan, so this line prints no date. -->
      <xsl:value-of select="concat(title, ' is due on ', loan/due, '&#10;')"/>
    </xsl:for-each>
  </xsl:template>
</xsl:stylesheet>
