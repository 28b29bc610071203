"""One set of settings, for Java's client and for librdkafka."""

from ocvc_transforms.transforms.io.kafka_settings import for_java, for_librdkafka, request_limit


def test_a_job_holds_the_reference_and_this_process_the_secret(monkeypatch):
    monkeypatch.setenv("WORD", "a/b c;")
    config = {"sasl.jaas.config": 'Module required username=me password="${env:WORD}";'}
    assert for_librdkafka(config) == {"sasl.username": "me", "sasl.password": "a/b c;"}
    assert for_java(config).items() > config.items()
    assert for_java(config)["config.providers"] == "env,file"

    with_own_providers = config | {"config.providers": "vault"}
    assert for_java(with_own_providers) == with_own_providers


def test_the_size_limit_has_either_name_and_yields_to_the_topic():
    assert for_java({"message.max.bytes": "9"}) == {"max.request.size": "9"}
    topic = {"max.message.bytes": "50"}
    limits = [request_limit({"max.request.size": given}, topic, 70) for given in ("9", "90")]
    assert limits == [9, 50]
    assert request_limit({"compression.type": "zstd"}, topic, 70) == 70
