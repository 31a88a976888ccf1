<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:template match="item">
    <xsl:value-of select="prize"/>
    <xsl:value-of select="note"/>
    <!-- pleach: allow never-matches -->
    <xsl:value-of select="weight"/>
  </xsl:template>
</xsl:stylesheet>
