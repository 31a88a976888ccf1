<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:template match="/">
    <xsl:call-template name="head"><xsl:with-param name="txet"/></xsl:call-template>
  </xsl:template>
  <xsl:template name="head"><xsl:param name="text"/></xsl:template>
</xsl:stylesheet>
