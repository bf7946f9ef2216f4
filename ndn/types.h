/* Element types of NDN packet format v0.3 and of NDNLPv2. */
#pragma once

enum tlv_type {
    TLV_INTEREST = 5,
    TLV_DATA = 6,
    TLV_NAME = 7,
    TLV_NONCE = 10,
    TLV_LIFETIME = 12,
    TLV_MUST_BE_FRESH = 18,
    TLV_META_INFO = 20,
    TLV_CONTENT = 21,
    TLV_SIGNATURE_INFO = 22,
    TLV_SIGNATURE_VALUE = 23,
    TLV_CONTENT_TYPE = 24,
    TLV_FRESHNESS = 25,
    TLV_FINAL_BLOCK = 26,
    TLV_SIGNATURE_TYPE = 27,
    TLV_KEY_LOCATOR = 28,
    TLV_HINT = 30,
    TLV_DELEGATION = 31, /* in the ForwardingHint of before 2022 */
    TLV_CAN_BE_PREFIX = 33,
    TLV_HOP_LIMIT = 34,
    TLV_PARAMETERS = 36,
    TLV_SIGNATURE_NONCE = 38,
    TLV_SIGNATURE_TIME = 40,
    TLV_INTEREST_SIGNATURE_INFO = 44,
    TLV_INTEREST_SIGNATURE_VALUE = 46,
    TLV_VALIDITY = 253,
    TLV_NOT_BEFORE = 254,
    TLV_NOT_AFTER = 255,

    LP_FRAGMENT = 80,
    LP_SEQUENCE = 81,
    LP_FRAGMENT_INDEX = 82,
    LP_FRAGMENT_COUNT = 83,
    LP_PIT_TOKEN = 98,
    LP_PACKET = 100,
    LP_NACK = 800,
    LP_NACK_REASON = 801,
    LP_INCOMING_FACE = 812,
    LP_NEXT_HOP_FACE = 816,
    LP_CACHE_POLICY = 820,
    LP_CACHE_POLICY_TYPE = 821,
    LP_CONGESTION_MARK = 832,
    LP_ACK = 836,
    LP_TX_SEQUENCE = 840,
    LP_NON_DISCOVERY = 844,
    LP_ANNOUNCEMENT = 848,
    LP_COOPERATION = 952, /* Cairn's own; in the range that other forwarders ignore */
};

enum signature_type {
    SIGNATURE_DIGEST = 0,
    SIGNATURE_RSA = 1,
    SIGNATURE_ECDSA = 3,
    SIGNATURE_ED25519 = 5,
    SIGNATURE_NULL = 200,
};

/* From the least severe to the most. */
enum nack_reason {
    NACK_CONGESTION = 50,
    NACK_DUPLICATE = 100,
    NACK_NO_ROUTE = 150,
    NACK_UNSPECIFIED = 255, /* on the wire, no reason or an unknown one */
};
