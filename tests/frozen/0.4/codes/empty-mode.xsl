<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:template match="/"><xsl:apply-templates mode="lsit"/></xsl:template>
  <xsl:template match="*" mode="list"/>
</xsl:stylesheet>
