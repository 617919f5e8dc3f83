# What a traffic light shows. All times are in s from the moment that this tells of, or infinite.

uint8 OFF=0
uint8 GREEN=1
uint8 YELLOW=2
uint8 RED=3

int64 light
uint8 colour
float64 age          # for which it has shown that
float64 until_yellow # or red; 0 if it is either
float64 until_red    # 0 if it is
float64 until_green  # the next after that red, as far as is known
