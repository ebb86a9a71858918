"""A well's files: logs, checkshots, deviation surveys and tops."""

from stratawave.io._wells._headings import Depths as Depths
from stratawave.io._wells._las import read_las as read_las
from stratawave.io._wells._readers import Checkshots as Checkshots
from stratawave.io._wells._readers import Deviation as Deviation
from stratawave.io._wells._readers import read_checkshots as read_checkshots
from stratawave.io._wells._readers import read_deviation as read_deviation
from stratawave.io._wells._readers import read_tops as read_tops
